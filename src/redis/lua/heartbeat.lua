-- Starts, renews or ends a holder's lease on a name.
--
-- KEYS: the holders. ARGV: the holder, its lease (0 ends it), the channel for changes.

local holders, holder, lease = KEYS[1], ARGV[1], tonumber(ARGV[2])
local changed
if lease > 0 then
  changed = hold(holders, holder, lease)
else
  changed = call('ZREM', holders, holder) == 1
end
if changed then call('PUBLISH', ARGV[3], '') end
