-- One run with no terms, for the back of an unbounded queue that has nothing to sweep.
repeat
  local count = tonumber(ARGV[6])
  if answer ~= false or ARGV[5] ~= NONE or last_argument ~= 11 + 2 * count or ARGV[7] ~= 'back'
    or ARGV[8] ~= '0' or ARGV[9] ~= '0' or ARGV[10] ~= NONE or ARGV[11] ~= NONE
  then break end
  local waiting, states, values, deadlines, _, receipts, counter, delayed = unpack(KEYS, 4)
  local idle = call('EXISTS', waiting, deadlines, delayed) == 0
  if not idle then
    local time = digits(now)
    if call('ZCOUNT', deadlines, '-inf', time) + call('ZCOUNT', delayed, '-inf', time) > 0
      or call('EXISTS', counter) == 0
    then break end
  end
  local ended, any_ended = call('ZMSCORE', receipts, unpack(ARGV, 12, 11 + count)), false
  for i = 1, count do any_ended = any_ended or ended[i] end
  if any_ended then break end

  local before = call('INCRBY', counter, ARGV[6]) - count
  local batch = { unpack(ARGV, 12, last_argument) }
  for i = 1, count do batch[2 * i - 1], batch[2 * i] = ARGV[11 + i], ARGV[11 + count + i] end
  insert('HSET', values, batch)
  for i = 1, count do batch[2 * i - 1], batch[2 * i] = digits(before + i), ARGV[11 + i] end
  insert('ZADD', waiting, batch)
  for i = 2, 2 * count, 2 do batch[i - 1], batch[i] = batch[i], FRESH .. batch[i - 1] .. ' - -' end
  insert('HSET', states, batch)
  announce(waiting, 'filled')
  remember(ARGV[6])
  return { count, -1 }
until true

