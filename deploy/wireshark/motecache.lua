-- Decodes the captures of `motecache run --pcap`. docs/capture.md lists the fields.
-- The header follows crates/mote/src/wire.rs in bincode's standard encoding.

local FORMAT = 2
local COMMENT_FORMAT = 2
local BROADCAST = 0xffffffff

local motecache = Proto("motecache", "motecache radio")

-- The stack's own headers. Each router's messages are numbered from 3.
local HEADERS = { [0] = "Beacon", "Broadcast", "Routed" }
local FIRST_MESSAGE = 3
-- Under real firmware, this byte and the next name a further header of the stack.
local ESCAPE = 255
local LINK_FRAGMENT, LINK_LOCAL, RELAYED, SERVER_ANNOUNCEMENT = 128, 129, 130, 131
local MODES = { [0] = "Nearby", "Greedy", "Perimeter" }
local DIRECTIONS = { [0] = "Free", "Up", "Down", "Returned" }
local PARTS = { [0] = "Whole", "Fragment", "Missing", "Receipt" }
local MANAGEMENT = {
    [0] = "AddressSolicit", "AddressReply", "AddressNotification", "Acknowledgement", "Unreachable", "ChildMoved",
}

local fields = {}
local function declare(make, name, label, ...)
    fields[name] = make("motecache." .. name, label, ...)
end
for name, label in pairs({
    format = "Format", src = "Sender", dst = "Receiver", attempt = "Attempt",
    origin = "Origin", origin_sequence = "Origin's sequence number",
    target = "Target", target_sequence = "Target's sequence number",
    serial = "Serial number", hops = "Hop count", ttl = "Hop limit", search = "Route request ID",
    lifetime_ms = "Route lifetime in ms", unreachable = "Unreachable node",
    transfer = "Transfer", fragment = "Fragment", fragments = "Fragment count",
    missing = "Missing fragment", item = "Item", item_version = "Item's version",
    holder = "Holder of an expired copy", asker = "Requester",
    report = "Report's sequence number",
    padding = "Bytes of a size-only item", overhead = "Bytes of headers that are only counted",
    dao_parent = "Parent of the DAO target", is_down = "Going down", relay = "Relay of a source route",
    link_tag = "6LoWPAN datagram tag", link_fragment = "6LoWPAN fragment",
    router_id = "Router ID", partition = "Partition ID", leader = "Leader's router ID",
    source_router = "Source's router ID", destination_router = "Destination's router ID",
    margin_db = "Link margin in dB", hops_left = "Hops left", route = "Link qualities and route cost",
    root = "Root of the tree", rank = "Rank", whole_rank = "Rank in whole steps",
    depth = "Hops to the root", dtsn = "DAO trigger sequence number", dao_sequence = "DAO sequence number",
    dao_target = "DAO target", dao_hops = "Hops to the DAO target",
}) do
    declare(ProtoField.uint32, name, label)
end
for name, label in pairs({
    src_name = "Sender's name", dst_name = "Receiver's name",
    traffic = "Traffic", message = "Message", router = "Router",
}) do
    declare(ProtoField.string, name, label, base.UNICODE)
end
declare(ProtoField.uint32, "header", "Header", base.DEC,
    { [0] = "Beacon", "Broadcast", "Routed", "RouteRequest", "RouteReply", "RouteError" })
declare(ProtoField.uint32, "router_message", "Router's message")
declare(ProtoField.uint32, "mode", "Forwarding mode", base.DEC, MODES)
declare(ProtoField.uint32, "direction", "Direction in the tree", base.DEC, DIRECTIONS)
declare(ProtoField.uint32, "extension", "Extension header", base.DEC, { [0] = "None", "RplOption", "SourceRoute" })
declare(ProtoField.uint32, "management", "Management message", base.DEC, MANAGEMENT)
declare(ProtoField.bytes, "point", "Position, in steps east and north")
declare(ProtoField.uint32, "part", "Part", base.DEC, PARTS)
declare(ProtoField.bool, "wants_receipt", "Wants a receipt")
declare(ProtoField.double, "item_expires_s", "Item expires at, in s")
declare(ProtoField.bytes, "content", "Content")
motecache.fields = fields

local undecodable = ProtoExpert.new(
    "motecache.undecodable", "Undecodable", expert.group.MALFORMED, expert.severity.ERROR)
motecache.experts = { undecodable }

-- Walks through a packet and adds what it reads to a tree.
local Reader = {}
Reader.__index = Reader

function Reader:take(length)
    if self.offset + length > self.tvb:len() then
        error("the packet is truncated", 0)
    end
    self.offset = self.offset + length
    return self.tvb(self.offset - length, length)
end

function Reader:fixed(name, length)
    local range = self:take(length)
    self.tree:add(fields[name], range)
    return range:uint()
end

function Reader:text(name)
    local length = self:take(1):uint()
    if length == 0 then return "" end
    local range = self:take(length)
    self.tree:add_packet_field(fields[name], range, ENC_UTF_8)
    return range:string(ENC_UTF_8)
end

-- One byte below 251, or else a marker and 2, 4 or 8 little-endian bytes.
local VARINT_WIDTHS = { [251] = 2, [252] = 4, [253] = 8 }

function Reader:varint()
    local start = self.offset
    local value = self:take(1):uint()
    if value > 250 then
        local width = VARINT_WIDTHS[value] or error("a number is too wide", 0)
        local range = self:take(width)
        value = width == 8 and range:le_uint64():tonumber() or range:le_uint()
    end
    return value, self.tvb(start, self.offset - start)
end

function Reader:number(name)
    local value, range = self:varint()
    self.tree:add(fields[name], range, value)
    return value
end

-- Makes the reader of a list of words. `name` is a varint and `name:N` has N bytes; the name `_` is skipped.
-- `?a,b` is an Option of both, and `*a,b` is a Vec.
local function read_words(reader, words, pattern)
    for word in words:gmatch(pattern) do
        local prefix, name, length = word:match("^([?*]?)([%l_]*):?(%d*)")
        if prefix ~= "" then
            for _ = 1, reader:varint() do read_words(reader, word:sub(2), "[^,]+") end
        elseif name == "_" then
            if length == "" then reader:varint() else reader:take(tonumber(length)) end
        elseif length == "" then
            reader:number(name)
        else
            reader:fixed(name, tonumber(length))
        end
    end
    return ""
end

local function layout(words)
    return function(reader) return read_words(reader, words, "%S+") end
end

-- Each of these returns text for the Info column.

local PREFACES = { [0] = "Nothing", "Item", "Renewal", "Claim", "Report" }

local function read_item(reader)
    local preface = PREFACES[reader:varint()] or error("unknown preface", 0)
    if preface == "Nothing" then return "" end
    if preface == "Report" then
        local sequence = reader:number("report")
        -- Its reading need not be an item.
        if reader:varint() == 0 then return " " .. sequence end
    end
    local item = reader:number("item")
    reader:number("item_version")
    if preface == "Claim" then
        local holder = reader:number("holder")
        reader:number("asker")
        return " with an expired copy of item " .. item .. " at " .. holder
    end
    local nanoseconds, range = reader:varint()
    reader.tree:add(fields.item_expires_s, range, nanoseconds / 1e9)
    if preface ~= "Renewal" then return " item " .. item end
    return " renewal of item " .. item .. " for " .. reader:number("asker")
end

-- `read_start` reads what the first piece of the content begins with.
local function read_part(reader, read_start)
    local part = PARTS[reader:number("part")] or error("unknown part", 0)
    if part == "Whole" then return read_start(reader) end
    local transfer = reader:number("transfer")
    if part == "Fragment" then
        local index = reader:number("fragment")
        local count = reader:number("fragments")
        reader:fixed("wants_receipt", 1)
        local start = index == 0 and read_start(reader) or ""
        return string.format("%s [%d/%d of transfer %d]", start, index + 1, count, transfer)
    end
    if part == "Missing" then
        for _ = 1, reader:varint() do reader:number("missing") end
    end
    return " [transfer " .. transfer .. "]"
end

local function endpoints(origin, target)
    return string.format(" %d to %d", origin, target)
end

-- For each router: how to read the label of a packet, and its messages by variant.
local aodv, geographic, rpl, contiki, thread = {}, {}, {}, {}, {}
local ROUTERS = {
    aodv = aodv, geographic = geographic, rpl = rpl, thread = thread, static = { label = function() end },
    ["rpl-lite"] = contiki, ["rpl-classic"] = contiki,
}

aodv.label = layout("origin_sequence")

aodv[0] = function(reader)
    local origin = reader:number("origin")
    layout("search origin_sequence")(reader)
    local target = reader:number("target")
    layout("?target_sequence hops:1 ttl:1")(reader)
    return endpoints(origin, target)
end

aodv[1] = function(reader)
    local origin = reader:number("origin")
    local target = reader:number("target")
    layout("target_sequence hops:1 lifetime_ms")(reader)
    return endpoints(origin, target)
end

aodv[2] = function(reader)
    local nodes = {}
    for index = 1, reader:varint() do
        nodes[index] = reader:number("unreachable")
        layout("?target_sequence")(reader)
    end
    return " lost " .. table.concat(nodes, ", ")
end

local function read_point(reader)
    reader.tree:add(fields.point, reader:take(4))
end

-- The origin's position. Greedy mode adds the target's, and perimeter mode also adds the void's.
function geographic.label(reader)
    read_point(reader)
    local mode = reader:number("mode")
    if not MODES[mode] then error("unknown mode", 0) end
    for _ = 1, mode do read_point(reader) end
    if MODES[mode] == "Perimeter" then reader:take(1) end
end

geographic[2] = function(reader)
    local origin = reader:number("origin")
    reader:number("search")
    local target = reader:number("target")
    read_point(reader)
    return endpoints(origin, target)
end

geographic[1] = function(reader)
    local info = geographic[2](reader)
    reader:fixed("ttl", 1)
    return info
end

geographic[3] = function() return "" end

function rpl.label(reader)
    local direction = DIRECTIONS[reader:number("direction")] or error("unknown direction", 0)
    if direction ~= "Free" then reader:number("root") end
    if direction == "Up" then reader:fixed("whole_rank", 1) end
end

local function read_root(reader)
    return " root " .. reader:number("root")
end

-- Dis, Dio, Dao, DaoAck, NoPath and DisFor.
rpl[0] = function() return "" end

rpl[1] = function(reader)
    local info = read_root(reader) .. " rank " .. reader:number("rank")
    reader:fixed("depth", 1)
    reader:fixed("dtsn", 1)
    return info
end

rpl[2] = function(reader)
    local info, nodes = rpl[3](reader), {}
    for index = 1, reader:varint() do
        nodes[index] = reader:number("dao_target")
        reader:fixed("dao_hops", 1)
    end
    return info .. " for " .. table.concat(nodes, ", ")
end

rpl[3] = function(reader)
    local info = read_root(reader)
    reader:fixed("dao_sequence", 1)
    return info
end

rpl[4] = read_root
rpl[5] = read_root

local function variants(name, list)
    return function(reader)
        local variant = reader:number(name)
        layout(list[variant] or error("unknown " .. name, 0))(reader)
        return variant
    end
end

-- RPL Lite and RPL Classic, after crates/mote/src/routing/rpl/contiki/messages.rs.
local RPL_OPTION, SOURCE_ROUTE = "is_down:1 _:1 rank", "_:1 *relay"
contiki.label = variants("extension", { [0] = "", RPL_OPTION, SOURCE_ROUTE })
contiki[0] = layout("") -- Dis
contiki[1] = layout("root rank dtsn:1") -- Dio
contiki[2] = layout("dao_target") -- Dao
contiki[3] = layout("dao_target") -- NoPath
contiki[4] = layout("dao_target dao_parent dao_sequence:1 hops:1 " .. RPL_OPTION) -- DaoToRoot
contiki[5] = layout("dao_target dao_sequence:1 " .. SOURCE_ROUTE) -- DaoAck
contiki[6] = layout("dao_target dao_parent dao_sequence:1 hops:1 " .. RPL_OPTION .. " root") -- DaoToNamedRoot

-- Thread, after crates/mote/src/routing/thread/messages.rs.
local PARTITION = "partition leader:1 "
thread.label = layout("?source_router:1,_:1,destination_router:1,_:1")
thread[0] = layout("_:1") -- ParentRequest
thread[1] = layout(PARTITION .. "_:1 margin_db:1 _:6") -- ParentResponse
thread[2] = layout("_:2") -- ChildIdRequest
thread[3] = layout(PARTITION .. "router_id:1 ?_:1,_,*route:1") -- ChildIdResponse
thread[4] = layout("") -- ChildUpdateRequest
thread[5] = layout("_:1") -- ChildUpdateResponse
thread[6] = layout(PARTITION .. "router_id:1 _:1 _ *route:1") -- Advertisement
thread[7] = layout(PARTITION .. "router_id:1") -- LinkRequest
thread[8] = layout(PARTITION .. "router_id:1 margin_db:1 _:1") -- LinkAccept
thread[9] = layout("source_router:1 _:1 target") -- AddressQuery

local read_management = variants("management", {
    [0] = "target ?router_id:1 _:1", "target ?router_id:1 _:1 _", "target _:1 _", "", "target", "target",
})

thread[10] = function(reader)
    layout("source_router:1 destination_router:1 hops_left:1")(reader)
    return " " .. MANAGEMENT[read_management(reader)]
end

local function read_routed(reader, router)
    local origin = reader:number("origin")
    -- The label of an outside router has no known length.
    if not router then return " from " .. origin end
    router.label(reader)
    local target = reader:number("target")
    reader:fixed("serial", 1)
    reader:fixed("hops", 1)
    return endpoints(origin, target) .. read_part(reader, read_item)
end

-- Returns nothing if the escape only precedes a router's message.
local function read_escaped(reader)
    local kind = reader:take(1):uint()
    if kind == LINK_FRAGMENT then
        local tag, range = reader:fixed("link_tag", 1), reader:take(1)
        local index = math.floor(range:uint() / 2)
        reader.tree:add(fields.link_fragment, range, index)
        return string.format(" [%d of datagram %d]", index + 1, tag)
    end
    if kind == LINK_LOCAL then return read_part(reader, read_item) end
    if kind == SERVER_ANNOUNCEMENT then return "" end
    if kind == RELAYED then
        local origin, target = reader:number("origin"), reader:number("target")
        reader:fixed("hops", 1)
        return endpoints(origin, target) .. read_part(reader, read_item)
    end
    reader.offset = reader.offset - 1
end

local function unchanged(byte)
    return byte
end

-- `restore` gives the true value of the first byte.
local function read_frame(reader, router, restore)
    local range = reader:take(1)
    local first = restore(range:uint())
    local info = first == ESCAPE and read_escaped(reader)
    if info then return info end
    local header = HEADERS[first]
    if header or router == aodv then
        reader.tree:add(fields.header, range, first)
    end
    if header == "Beacon" then return read_part(reader, function() return "" end) end
    if header == "Broadcast" then return read_part(reader, read_item) end
    if header == "Routed" then return read_routed(reader, router) end
    reader.tree:add(fields.router_message, range, first - FIRST_MESSAGE)
    if not router then return "" end
    return (router[first - FIRST_MESSAGE] or error("unknown message", 0))(reader)
end

local function read_payload(reader, columns, router, attempt, restore)
    -- A keep-alive or a data request has no payload.
    if reader.offset < reader.tvb:len() then columns.info:append(read_frame(reader, router, restore)) end
    if attempt > 1 then columns.info:append(" (attempt " .. attempt .. ")") end
    local rest = reader.tvb:len() - reader.offset
    if rest > 0 then reader.tree:add(fields.content, reader:take(rest)) end
end

local function add_counted(reader, name, bytes)
    if bytes > 0 then reader.tree:add(fields[name], bytes):set_generated() end
end

local function check_format(format, newest)
    if format < 1 or format > newest then
        error(string.format("the capture has format %d; this dissector reads 1 to %d", format, newest), 0)
    end
end

local function dissect(read, tvb, pinfo, root, ...)
    pinfo.cols.protocol = "motecache"
    local tree = root:add(motecache, tvb())
    local reader = setmetatable({ tvb = tvb, offset = 0, tree = tree }, Reader)
    local decoded, reason = pcall(read, reader, pinfo.cols, ...)
    if not decoded then
        tree:add_proto_expert_info(undecodable, tostring(reason))
    end
    return tvb:len()
end

-- On dcf and ideal, a preamble holds the emulator's metadata on the packet.

local function read_own_packet(reader, columns)
    local format = reader:fixed("format", 1)
    check_format(format, FORMAT)
    local router = ROUTERS[format == 1 and "aodv" or reader:text("router")]
    reader:fixed("src", 4)
    local broadcast = reader:fixed("dst", 4) == BROADCAST
    local attempt = reader:fixed("attempt", 4)
    columns.src = reader:text("src_name")
    local receiver = reader:text("dst_name")
    columns.dst = broadcast and "Broadcast" or receiver
    reader:text("traffic")
    columns.info = reader:text("message")
    if attempt == 0 then return end
    read_payload(reader, columns, router, attempt, unchanged)
    add_counted(reader, "padding", reader.tvb:reported_len() - reader.tvb:len())
end

function motecache.dissector(tvb, pinfo, root)
    return dissect(read_own_packet, tvb, pinfo, root)
end

DissectorTable.get("wtap_encap"):add(wtap_encaps.USER0, motecache)

-- On 802.15.4, the packet's comment holds the metadata. Wireshark calls no subdissector for an
-- acknowledgement or a beacon, so this is a postdissector.

-- In format 1, which gives no offset. The sequence number is not counted.
local MAC_HEADER_BYTES = 8

-- These reverse what orchestrator/src/capture/wpan/frame.rs does to the payload's first byte, by format.
local function unshift(byte)
    return (byte - 0x10) % 256
end
local SWAPPED = { [0x0f] = 0x3f, [0x3f] = 0x0f }
local RESTORERS = { unshift, function(byte) return unshift(SWAPPED[byte] or byte) end }

local comments = Field.new("frame.comment")
local tap_length = Field.new("wpan-tap.length")
local sequence = Field.new("wpan.seq_no")

local function unescape(hex)
    return string.char(tonumber(hex, 16))
end

-- A user may have added comments of their own.
local function read_comment()
    for _, comment in ipairs({ comments() }) do
        if comment.value:find("^motecache=%d") then
            local metadata = {}
            for key, value in comment.value:gmatch("([%w_]+)=([^ ]*)") do
                metadata[key] = value:gsub("%%(%x%x)", unescape)
            end
            return metadata
        end
    end
end

local function read_wpan_packet(reader, columns, metadata)
    local format = tonumber(metadata.motecache)
    check_format(format, COMMENT_FORMAT)
    local attempt = tonumber(metadata.attempt or 0)
    local function add(name, value)
        if value then reader.tree:add(fields[name], value):set_generated() end
    end
    add("src", tonumber(metadata.src))
    add("dst", tonumber(metadata.dst or BROADCAST))
    add("attempt", attempt)
    for _, name in ipairs({ "src_name", "dst_name", "traffic", "message", "router" }) do
        add(name, metadata[name])
    end
    -- Wireshark fills its address columns last, with the frame's own addresses.
    columns.info = string.format("%s > %s: %s", metadata.src_name, metadata.dst_name or "all", metadata.message)
    if attempt == 0 then return end
    local offset = tonumber(metadata.offset) or MAC_HEADER_BYTES + (sequence() and 1 or 0)
    reader.tvb = reader.tvb(tap_length().value + offset, tonumber(metadata.bytes)):tvb()
    read_payload(reader, columns, ROUTERS[metadata.router], attempt, RESTORERS[format])
    add_counted(reader, "padding", tonumber(metadata.padding))
    add_counted(reader, "overhead", tonumber(metadata.overhead or 0))
end

local over_wpan = Proto("motecache_wpan", "motecache over IEEE 802.15.4")

function over_wpan.dissector(tvb, pinfo, root)
    local metadata = tap_length() and read_comment()
    return metadata and dissect(read_wpan_packet, tvb, pinfo, root, metadata) or 0
end

register_postdissector(over_wpan)
