-- A reply that is too long to arrive in time would be asked for again and again.
local FULL_REPLY_BYTES, READ_AHEAD = 1024 * 1024, 64

-- Untied entries that were never delivered, of one queue that has no limit and nothing to sweep.
repeat
  if again or answer or last_argument ~= 8 or ARGV[6] ~= '0' or ARGV[7] ~= '1' or ARGV[8] ~= NONE
  then break end
  local waiting, states, values, deadlines, _, _, _, delayed = unpack(KEYS, 4)
  local wait = math.huge
  if call('EXISTS', deadlines, delayed) > 0 then
    wait = math.min(call('ZRANGE', deadlines, '0', '0', 'WITHSCORES')[2] or wait,
      call('ZRANGE', delayed, '0', '0', 'WITHSCORES')[2] or wait) - now
    if wait <= 0 then break end
  end
  local ids = call('ZRANGE', waiting, '0', digits(ARGV[5] - 1))
  local count = #ids
  if count == 0 then return { wait == math.huge and -1 or wait, '', ids, 0 } end

  -- Each state is replaced by the entry's value, once it has been looked at.
  local found, batch = call('HMGET', states, unpack(ids)), { unpack(ids, 1, 2 * count) }
  local ahead, offset, bytes = nil, 0, 0
  for i = 1, count do
    if not ahead or i > offset + #ahead then
      local last = math.min(2 * i + 1, i + READ_AHEAD, count)
      ahead, offset = call('HMGET', values, unpack(ids, i, last)), i - 1
    end
    local state, value = found[i], ahead[i - offset]
    if not (value and state) or sub(state, 1, #FRESH) ~= FRESH or sub(state, -1) ~= NONE
      or bytes >= FULL_REPLY_BYTES
    then
      batch = nil
      break
    end
    found[i], bytes = value, bytes + #value
    batch[2 * i - 1], batch[2 * i] = ids[i], 'claimed 1 ' .. sub(state, #FRESH + 1)
  end
  if not batch then break end

  call('ZREMRANGEBYRANK', waiting, '0', digits(count - 1))
  call('HSET', states, unpack(batch))
  local lease_end = digits(now + lease)
  for i = 1, count do batch[2 * i - 1], batch[2 * i] = lease_end, ids[i] end
  insert('ZADD', deadlines, batch)
  announce(waiting, 'room')
  local claims = table.concat(ids, ' 1 ') .. ' 1'
  remember(claims)
  return { math.min(wait, lease), claims, found, 0 }
until true

