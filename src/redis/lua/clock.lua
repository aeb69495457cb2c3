-- Every deadline is on the server's clock, in milliseconds since 1970.

local call = redis.call
local time = call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

-- Lua's own conversion keeps only 14 digits. '%d' is quick, but a C long, which may have 32 bits.
local format = string.format
local function digits(number)
  return format(number < 2^31 and number > -2^31 and '%d' or '%.0f', number)
end

