-- Ends leases. A lease is named by its entry and that entry's count of deliveries.
--
-- ARGV: runs of leases, with no lease twice. A run is its length; 'ack', 'release', 'unclaim',
-- 'lapse' or the milliseconds until a retry; the count; and its ids.
-- Returns a digit for each: 1 if it was still the caller's, or else 0.

local answer = earlier_answer()
if answer then return answer end

local q = queue(1)

-- One run of acks, all of first deliveries whose leases are running.
local function settle_plain()
  local count, running = tonumber(ARGV[5]), 'claimed 1 '
  if last_argument ~= 7 + count or ARGV[6] ~= 'ack' or ARGV[7] ~= '1' then return end
  local ids = { unpack(ARGV, 8, last_argument) }
  local states = call('HMGET', q.states, unpack(ids))
  for i = 1, count do
    if sub(states[i] or '', 1, #running) ~= running then return end
  end
  finish(q, ids, TAKEN)
  local held = ('1'):rep(count)
  remember(held)
  return held
end

local reply = settle_plain()
if reply then return reply end

