-- Makes every sort of object and reference without end, in the collector's mode that it is given.
collectgarbage((...))

local Point = {__name = "Point"}
local finalised = {__gc = function(self) self.done = true end}
local keys = setmetatable({}, {__mode = "k"})
local values = setmetatable({}, {__mode = "v"})
local both = setmetatable({}, {__mode = "kv"})
local kept = {}

local function descend(depth)
  if depth > 0 then return 1 + descend(depth - 1) end
  local held, dropped = {"held"}, {"dropped"}
  local _ = function() return dropped end
  return coroutine.yield(function() return held end)
end

local makers = {
  function(i) return setmetatable({x = i, y = i / 2}, Point) end,
  function(i) return string.rep("long", 20) .. i end,
  function(i) return setmetatable({{i}}, finalised) end,
  -- The closure outlives its coroutine, and keeps just one of that one's variables.
  function(i) return coroutine.wrap(descend)(i % 9) end,
  function(i) local co = coroutine.create(descend) coroutine.resume(co, i % 9) return co end,
  function(i) return load("local a = ... return function() return a, " .. i .. ".5 end")({}) end,
  function() return string.gmatch("a b", "%a") end,
  -- A chain of ephemerons, each of whose values is the next one's key.
  function()
    local first = {}
    local key = first
    for _ = 1, 4 do keys[key] = {} key = keys[key] end
    return first
  end,
  function() local key = {} keys[key] = {key} return key end,
  function(i) local value = {} values["v" .. i], values[i % 5 + 1] = value, "s" .. i return value end,
  function(i) local value = {} both["b" .. i], both[value] = value, {} return value end,
  -- The length operator lowers the limit of an array that is not full.
  function() local t = {} for j = 1, 13 do t[j] = {} end return #t and t end,
}

for i = 1, math.maxinteger do
  local made = makers[i % #makers + 1](i)
  if i % 5 < 2 then kept[i % 97] = made end
end
