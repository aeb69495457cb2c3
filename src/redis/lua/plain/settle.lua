-- One run of acks, all of first deliveries whose leases are running. It ends them as `finish` does.
repeat
  local count, last = tonumber(ARGV[5]), last_argument
  if answer or last ~= 7 + count or ARGV[6] ~= 'ack' or ARGV[7] ~= '1' then break end
  local waiting, states, values, deadlines, tied, receipts, counter, delayed, charges =
    unpack(KEYS, 4)
  local found, all_running = call('HMGET', states, unpack(ARGV, 8, last)), true
  for i = 1, count do all_running = all_running and sub(found[i] or '', 1, 10) == 'claimed 1 ' end
  if not all_running then break end

  if call('HLEN', states) == count then
    call('UNLINK', states, values, deadlines, counter, charges, waiting, delayed, tied)
  else
    call('HDEL', states, unpack(ARGV, 8, last))
    call('HDEL', values, unpack(ARGV, 8, last))
    call('ZREM', deadlines, unpack(ARGV, 8, last))
    if call('EXISTS', charges) == 1 then call('HDEL', charges, unpack(ARGV, 8, last)) end
  end

  local score, batch = digits((now + receipt_life) * 4 + TAKEN), { unpack(found, 1, 2 * count) }
  for i = 1, count do batch[2 * i - 1], batch[2 * i] = score, ARGV[7 + i] end
  call('ZADD', receipts, unpack(batch))
  tend(receipts, count)
  local held = ('1'):rep(count)
  remember(held)
  return held
until true

