-- Dropping orphans: what is left of an entry when a key was deleted by hand, or when a release
-- that knows no delays has ended it. To look at every entry would take too long, so this samples.

local SAMPLE = 16

-- Drops those of `ids` that lack a state, a value or a place, and tells whether there were any.
local function drop_orphans(q, ids)
  local orphans, places = {}, read('ZMSCORE', q.waiting, ids)
  local deadlines = read('ZMSCORE', q.deadlines, ids)
  for i, state in ipairs(read('HMGET', q.states, ids)) do
    local id, status, _, position, expiry, producer = ids[i], parse(state)
    if not status or call('HEXISTS', q.values, id) == 0 then
      orphans[#orphans + 1] = id
    elseif status ~= 'pending' and status ~= 'requeued' then
      -- Its holder may be alive, and is given a lease in which to say so.
      if not deadlines[i] then call('ZADD', q.deadlines, digits(now + lease), id) end
    elseif not places[i] and not call('ZSCORE', q.delayed, delayed_member(position, id)) then
      orphans[#orphans + 1] = id
    elseif status == 'pending' then
      watch_over(q, id, expiry, producer)
    end
  end
  withdraw(q, orphans)
  return #orphans > 0
end

-- The same for members of a key that only refers to entries.
local function drop_strays(q, key, members, removal)
  local ids, strays = {}, {}
  for i = 1, #members do ids[i] = id_in(members[i]) end
  for i, state in ipairs(read('HMGET', q.states, ids)) do
    if not state then strays[#strays + 1] = members[i] end
  end
  write(removal, key, strays)
  return #strays > 0
end

local function audit_index(q, key, count)
  return drop_strays(q, key, call('ZRANDMEMBER', key, count), 'ZREM')
end

local function audit_sample(q, count)
  local found = drop_orphans(q, call('HRANDFIELD', q.states, count))
  for _, key in ipairs({ q.waiting, q.delayed, q.tied }) do
    found = audit_index(q, key, count) or found
  end
  for _, key in ipairs({ q.values, q.charges }) do
    found = drop_strays(q, key, call('HRANDFIELD', key, count), 'HDEL') or found
  end
  return found
end

-- Tells whether it found orphans, in which case there may be more.
local function audit(q)
  if clear_if_empty(q) or not audit_sample(q, SAMPLE) then return false end
  audit_sample(q, SWEEP)
  announce(q.waiting, 'room')
  return true
end

