-- Has `receipts` outlast the `added` ones, and forgets a bounded number that are old.
local function tend(receipts, added)
  -- PEXPIRE's GT would leave alone a key that has no expiry yet.
  if call('PTTL', receipts) < receipt_life then call('PEXPIRE', receipts, ARGV[2]) end
  local old = call('ZCOUNT', receipts, '-inf', digits(now * 4))
  if old > 0 then
    call('ZREMRANGEBYRANK', receipts, '0', digits(math.min(old, added + SWEEP) - 1))
  end
end

