-- Names gmplslab's own fields in Wireshark, and RFC 4872's PRIMARY_PATH_ROUTE.
-- Run `tshark -X lua_script:FILE`, or copy it to the folder of personal Lua plug-ins.

local proto = Proto("gmplslab", "gmplslab: shared path protection")
local ENTERPRISE = 32473
local fields = {}

local function declare(make, names, values)
  for name, title in pairs(names) do
    fields[name] = make("gmplslab." .. name, title, values and base.DEC, values)
  end
end

declare(ProtoField.uint32, {
  link = "Link", residual = "Residual (STS-1)", backup = "Backup reserved, B",
  spill = "Worst spill, B max", up = "Up", hops = "Hops", largest = "Largest backup in the domain",
  domain = "Domain", tunnel = "Tunnel", cost = "Cost (STS-1)", estimate = "Estimated cost",
  setup = "Set-up time (microseconds)", backlog = "Unacknowledged messages", risk = "Risk",
  load = "Load if it fails", state = "Index of the link state", code = "Error code",
  value = "Error value", figure = "Worst spill or estimated cost", word = "Word",
  interface = "Link", key = "Path key", metric = "Metric", flags = "Flags",
})
declare(ProtoField.uint32, { cause = "Cause" }, { "set-up", "release", "upkeep", "periodic" })
declare(ProtoField.uint32, { query = "Query" }, { "mapping", "survey", "pair", "backup" })
declare(ProtoField.uint32, { protect = "Protection" }, { [0] = "link", "node", "srlg", "none" })
declare(ProtoField.uint64, { version = "Version" })
declare(ProtoField.ipv4, { source = "Source", destination = "Destination", node = "Node" })
declare(ProtoField.string, { name = "Name", router = "Router", text = "Text", object = "Object" })
proto.fields = fields

-- A layout is a title and then {field, size} pairs. A size of 0 takes the rest. `each` repeats.
local CAUSE = { { "cause", 1 }, { false, 1 }, { "tunnel", 2 }, { "source", 4 } }
local STATE = { { "link", 4 }, { "version", 8 }, { "residual", 4 }, { "backup", 4 }, { "spill", 4 }, { "up", 4 } }
local LOAD, WORD = { { "risk", 4 }, { "load", 4 } }, { { "word", 4 } }

local RSVP = { -- by 256 * class + type
  [38 * 256 + 1] = { "PRIMARY_PATH_ROUTE", route = true, standard = true },
  [188 * 256 + 1] = { "Link states", CAUSE, each = STATE },
  [188 * 256 + 2] = { "Link loads", { { "state", 4 } }, each = LOAD },
  [189 * 256 + 1] = { "Backlog", { { "backlog", 4 } } },
  [190 * 256 + 1] = { "Source's memo", { { "cost", 4 }, { "estimate", 4 }, { "setup", 4 }, { "flags", 4 }, { "router", 0 } } },
  [191 * 256 + 1] = { "Working route", route = true },
  [252 * 256 + 1] = { "Backup route", route = true },
  [253 * 256 + 1] = { "Path cost", { { "cost", 4 } } },
  [254 * 256 + 1] = { "Faults", each = { { "link", 4 }, { "code", 2 }, { "value", 2 } } },
  [255 * 256 + 1] = { "Sharing", { { "protect", 4 } }, each = WORD },
}
local OSPF = {
  [32768] = { "Fibre state", STATE },
  [32769] = { "Virtual link state", { { "hops", 4 }, { "residual", 4 } } },
  [32770] = { "Domain state", { { "largest", 4 } } },
  [32771] = { "Border name", { { "domain", 4 }, { "name", 0 } } },
  [32772] = { "Caused by", CAUSE },
  [32773] = { "Request over" },
  [32774] = { "Dark link", { { "link", 4 } } },
  [32775] = { "Fibre loads", each = LOAD },
}
local PCEP = {
  { "Caused by", CAUSE, each = { { "name", 0 } } },
  { "Figure", { { "figure", 4 } } },
  { "Query", { { "query", 1 }, { "metric", 1 }, { "protect", 2 }, { "source", 4 }, { "destination", 4 }, { "spill", 4 } }, each = WORD },
  { "Lists", each = WORD },
  { "Remark", { { "text", 0 } } },
  { "Directives", each = WORD },
}
local SUBOBJECTS = {
  [1] = { { false, 2 }, { "node", 4 } },
  [4] = { { false, 4 }, { "node", 4 }, { "interface", 4 } },
  [64] = { { false, 2 }, { "key", 2 }, { "node", 4 } },
}

local function add_fields(tree, data, at, stop, parts)
  for _, part in ipairs(parts or {}) do
    local size = part[2] > 0 and part[2] or stop - at
    if size <= 0 or at + size > stop then return stop end
    if part[1] then tree:add_packet_field(fields[part[1]], data(at, size), part[2] == 0 and ENC_UTF_8 or ENC_BIG_ENDIAN) end
    at = at + size
  end
  return at
end

-- Calls `visit(start, stop)` for each item, whose size `size_at` reads.
local function walk(at, stop, header, size_at, visit)
  while at + header <= stop do
    local size = size_at(at)
    if size < header or at + size > stop then return end
    visit(at, at + size)
    at = at + size + -size % 4
  end
end

local function show(root, data, at, stop, layout)
  if not layout then return end
  local tree = root():add(fields.object, data(at - 4, stop - at + 4), layout[1])
  if layout.route then
    walk(at, stop, 2, function(i) return data(i + 1, 1):uint() end, function(i, j)
      add_fields(tree, data, i, j, SUBOBJECTS[data(i, 1):uint() % 128])
    end)
  end
  at = add_fields(tree, data, at, stop, layout[2])
  while layout.each and at < stop do at = add_fields(tree, data, at, stop, layout.each) end
end

local function each_tlv(data, at, stop, visit)
  walk(at, stop, 4, function(i) return data(i + 2, 2):uint() + 4 end, function(i, j)
    visit(data(i, 2):uint(), i + 4, j)
  end)
end

local function is_ours(data, at, stop)
  return at + 8 <= stop and data(at + 4, 4):uint() == ENTERPRISE
end

local readers = {}

function readers.rsvp(root, data)
  walk(8, data:len(), 4, function(i) return data(i, 2):uint() end, function(i, j)
    local layout = RSVP[data(i + 2, 2):uint()]
    if layout and layout.standard then show(root, data, i + 4, j, layout)
    elseif is_ours(data, i, j) then show(root, data, i + 8, j, layout) end
  end)
end

function readers.ospf(root, data)
  if data:len() < 28 or data(1, 1):uint() ~= 4 then return end
  walk(28, data:len(), 20, function(i) return data(i + 18, 2):uint() end, function(i, j)
    if data(i + 3, 2):uint() ~= 10 * 256 + 1 then return end -- a TE LSA
    each_tlv(data, i + 20, j, function(kind, a, b)
      if kind == 2 or kind == 32777 then
        each_tlv(data, a, b, function(sub, c, d) show(root, data, c, d, OSPF[sub]) end)
      end
    end)
  end)
end

function readers.pcep(root, data)
  walk(4, data:len(), 4, function(i) return data(i + 2, 2):uint() end, function(i, j)
    if data(i, 1):uint() == 34 and is_ours(data, i, j) then
      each_tlv(data, i + 8, j, function(kind, a, b) show(root, data, a, b, PCEP[kind]) end)
    end
  end)
end

local messages = {}
for name in pairs(readers) do messages[name] = Field.new(name) end

function proto.dissector(_, _, tree)
  local top
  local function root()
    top = top or tree:add(proto)
    return top
  end
  for name, read in pairs(readers) do
    for _, message in ipairs({ messages[name]() }) do read(root, message.range:tvb()) end
  end
end

register_postdissector(proto)
