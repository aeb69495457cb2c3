-- One step of ending every entry that is waiting or delayed.
--
-- ARGV: a cursor, which is 0 at first. A scan meets every entry that was there at its start,
-- however they move between keys meanwhile, and it ends though senders go on.
-- Returns the next cursor, which is 0 at the end, and how many it ended, in one string.

if answer then return answer end

local q, ids = queue(1), {}
-- What has expired is not revoked, and what has lost its lease is.
if pass(q, q.deadlines, pass_deadlines) == 0 then return false end

local cursor, found = unpack(call('HSCAN', q.states, ARGV[5], 'COUNT', SWEEP))
for i = 1, #found, 2 do
  local status = parse(found[i + 1])
  if status == 'pending' or status == 'requeued' then ids[#ids + 1] = found[i] end
end
withdraw(q, ids, REVOKED)

answer = cursor .. ' ' .. #ids
remember(answer)
return answer
