-- The answer given to this call before, if it is a repeat; false if it is not, and nil if
-- nothing is known of the caller. A call that arrives after a later one has been given up by
-- its caller, and fails here before it has changed anything.
local answer = call('GET', last_answer) or nil
if answer then
  local space = answer:find(' ', 1, true)
  local calls_since = ARGV[1] - sub(answer, 1, space - 1)
  if calls_since < 0 then error('overtaken by a later call') end
  answer = calls_since == 0 and sub(answer, space + 1)
end

local function remember(answer)
  call('SET', last_answer, ARGV[1] .. ' ' .. answer, 'PX', ARGV[2])
end

