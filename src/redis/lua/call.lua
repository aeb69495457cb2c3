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

local NONE, NOTHING, FRESH = '-', {}, 'pending 0 '
local TAKEN, REVOKED, EXPIRED, NEVER_SEEN = 0, 1, 2, 3
-- Bounds on the work of one sweep, and on the values that `unpack` is given.
local SWEEP, CHUNK = 256, 1000
local INDEXED_FROM = 24
-- A position is a number from the counter, less this for each step of priority.
local BAND = 2^44

local function queue(number)
  local at = 3 + (number - 1) * 9
  return {
    waiting = KEYS[at + 1], states = KEYS[at + 2], values = KEYS[at + 3],
    deadlines = KEYS[at + 4], tied = KEYS[at + 5], receipts = KEYS[at + 6], counter = KEYS[at + 7],
    delayed = KEYS[at + 8], charges = KEYS[at + 9],
  }
end

-- A table that takes `count` items without growing.
local function sized(count)
  return { unpack(NOTHING, 1, math.min(count, CHUNK)) }
end

-- The arguments of a ZADD that gives all of `ids` one score.
local function scored(score, ids)
  local arguments = sized(2 * #ids)
  for i = 1, #ids do arguments[2 * i - 1], arguments[2 * i] = score, ids[i] end
  return arguments
end

local function write(command, key, arguments)
  for from = 1, #arguments, CHUNK do
    call(command, key, unpack(arguments, from, math.min(from + CHUNK - 1, #arguments)))
  end
end

-- The server keeps a small hash or sorted set as a flat list, and searches all of it for each
-- entry of a batch. A member too long for that form, added for a moment, has it indexed instead.
local REMOVAL = { HSET = 'HDEL', ZADD = 'ZREM' }
local function insert(command, key, arguments)
  if #arguments < 2 * INDEXED_FROM then return write(command, key, arguments) end
  local long = ('0'):rep(65)
  call(command, key, long, long)
  write(command, key, arguments)
  call(REMOVAL[command], key, long)
end

local function announce(q, news)
  call('PUBLISH', q.waiting:sub(1, -#'waiting' - 1) .. news .. '@' .. database, '')
end

-- The answer given to this call before, if it is a repeat; false if it is not, and nil if
-- nothing is known of the caller. A call that arrives after a later one has been given up by
-- its caller, and fails here before it has changed anything.
local function earlier_answer()
  local stored = call('GET', last_answer)
  if not stored then return nil end
  local number, answer = stored:match('^(%d+) (.*)')
  if number == ARGV[1] then return answer end
  if tonumber(number) > tonumber(ARGV[1]) then error('overtaken by a later call') end
  return false
end

local function remember(answer)
  call('SET', last_answer, ARGV[1] .. ' ' .. answer, 'PX', ARGV[2])
end

