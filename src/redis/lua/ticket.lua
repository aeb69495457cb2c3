-- Revokes an entry, or only looks at it.
--
-- ARGV: 'revoke' or 'look', the id.
-- Returns where the entry stood, and its value if this call revoked it.

local q, revoking, id = queue(1), ARGV[5] == 'revoke', ARGV[6]

-- A sweep may be far behind, so this looks at the entry's own deadlines.
local function standing()
  local state = call('HGET', q.states, id)
  local status, _, _, expiry, producer = parse(state)
  if status == 'pending' and call('HEXISTS', q.values, id) == 0 then
    withdraw(q, { id })
  elseif status then
    if status == 'claimed' then
      -- The producer is about to hear "taken", which no release may make untrue.
      call('HSET', q.states, id, with_status(state, 'taken'))
    end
    if status ~= 'pending' then return 'taken' end
    local too_old = expiry ~= NONE and tonumber(expiry) <= now
    if not too_old and (producer == NONE or lease_end_of(producer) > now) then return 'pending' end
    withdraw(q, { id }, EXPIRED)
    return 'expired'
  end
  local receipt = tonumber(call('ZSCORE', q.receipts, id))
  local outcomes = { [TAKEN] = 'taken', [REVOKED] = 'revoked', [EXPIRED] = 'expired' }
  return receipt and outcomes[receipt % 4] or 'unknown'
end

if revoking and answer then return { 'pending', answer } end

local stood, value = standing(), ''
if revoking and stood == 'pending' then
  value = call('HGET', q.values, id)
  withdraw(q, { id }, REVOKED)
  -- The only copy, until the caller has it and deletes this one.
  remember(value)
elseif stood == 'unknown' then
  -- Turns away a send that is still on its way, which would make this answer untrue.
  write_receipts(q, { id }, NEVER_SEEN)
end
return { stood, value }
