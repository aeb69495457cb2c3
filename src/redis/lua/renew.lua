-- Renews leases. To run it twice, or late, does no harm.
--
-- ARGV: for each lease the id, its count of deliveries, and 1 if the application has seen it.
-- Returns a digit for each: 1 if it is still the caller's, or else 0.

local q, ids, held, renewed = queue(1), {}, {}, {}
local lease_end, any_charges = digits(now + lease), call('EXISTS', q.charges) == 1
for i = 1, (last_argument - 4) / 3 do ids[i] = ARGV[2 + 3 * i] end

for i, state in ipairs(read('HMGET', q.states, ids)) do
  local status, deliveries = parse(state)
  held[i] = '0'
  if deliveries == ARGV[3 + 3 * i] and status ~= 'requeued' then
    held[i] = '1'
    renewed[#renewed + 1] = lease_end
    renewed[#renewed + 1] = ids[i]
    if any_charges and ARGV[4 + 3 * i] == '1' then set_stage(q, ids[i], OUT) end
  end
end
-- An entry that went back uncounted may be another's by now, who has a longer lease.
if #renewed > 0 then call('ZADD', q.deadlines, 'GT', unpack(renewed)) end
return table.concat(held)
