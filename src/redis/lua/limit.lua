-- Which deliveries count against a receiver's limit.
--
-- The server cannot know which entries of a claim were handed over before a crash. So it charges
-- the first row, and the others once their holder reports having seen them. An entry that was
-- out during a crash is then claimed alone, which tells the culprit from those beside it.
--
-- `charges` holds 'SPARED STAGE': how many earlier claims did not count, and how the last went.

local UNSEEN, OUT, BACK = 'unseen', 'out', 'back'

-- How many claims of a waiting entry did not count, and whether its last holder vanished.
local function read_charge(charge)
  local spared, stage = (charge or ''):match('^(%d+) (%a+)')
  if not spared then return 0, false end
  return spared + (stage == UNSEEN and 1 or 0), stage ~= BACK
end

-- Does nothing to an entry that was claimed without a limit.
local function set_stage(q, id, stage)
  local spared, before = (call('HGET', q.charges, id) or ''):match('^(%d+) (%a+)')
  if spared == '0' and stage == BACK then
    call('HDEL', q.charges, id)
  elseif spared and stage ~= before then
    call('HSET', q.charges, id, spared .. ' ' .. stage)
  end
end

