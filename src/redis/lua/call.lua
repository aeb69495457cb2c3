-- What every queue script starts with. docs/redis-format.md describes the keys and the states.
--
-- KEYS: the caller's last answer, the producers, one that never exists, then nine for each queue.
-- ARGV: the call's number, the life of a receipt, a lease, the database; then the script's own;
-- then 'again' if an earlier try of this call went unanswered.
--
-- While a slot moves, a Cluster stops a script halfway if it touches a key that it has emptied.
-- The missing key has it refuse the whole script instead, until the move is over.

local last_answer, producers = KEYS[1], KEYS[2]
local receipt_life, lease, database = tonumber(ARGV[2]), tonumber(ARGV[3]), ARGV[4]
local again = ARGV[#ARGV] == 'again'
local last_argument = again and #ARGV - 1 or #ARGV

-- Locals, because the loops over entries are most of what a busy server does.
local ARGV, unpack, sub = ARGV, unpack, string.sub

local NONE, FRESH = '-', 'pending 0 '
local TAKEN, REVOKED, EXPIRED, NEVER_SEEN = 0, 1, 2, 3
-- Bounds on the work of one sweep, and on the values that `unpack` is given.
local SWEEP, CHUNK = 256, 1000
-- A position is a number from the counter, less this for each step of priority.
local BAND = 2^44

-- The server keeps a small hash or sorted set as a flat list, and searches all of it for each
-- entry of a batch. A member too long for that form, added for a moment, has it indexed instead.
local function insert(command, key, arguments)
  local count = #arguments
  if count < 48 then return count > 0 and call(command, key, unpack(arguments)) end
  local long = ('0'):rep(65)
  call(command, key, long, long)
  for from = 1, count, CHUNK do
    call(command, key, unpack(arguments, from, math.min(from + CHUNK - 1, count)))
  end
  call(command == 'HSET' and 'HDEL' or 'ZREM', key, long)
end

-- Publishes on a channel of the queue that has the key `waiting`.
local function announce(waiting, news)
  call('PUBLISH', sub(waiting, 1, -#'waiting' - 1) .. news .. '@' .. database, '')
end

