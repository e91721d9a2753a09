-- Wireshark dissector for dmw's captures. `dmw dissector --install` puts it where Wireshark looks.
-- The layouts are those of dmw/results/capture/pcapng.py (the record) and mac/wire/frames.py and
-- mac/wire/formats.py (the burst).

local is_first, dmw = pcall(Proto, "dmw", "Distributed Max-Weight MAC")
if not is_first then return end -- installed, and given with -X too

local RECORD_VERSION, RECORD_BYTES, BURST_VERSION, HEADER_BYTES, CALL_BYTES = 1, 22, 1, 5, 17
local UNKNOWN_SENDER, NO_SNR, NO_SEQUENCE = 0xFFFF, -128, 0xFFFFFFFF
local CONTROL, DOWNLINK_CONTROL, REQUEST, DATA, ACK = 1, 2, 3, 4, 5
local PLAN, NEED, UPLINK, DOWNLINK = 6, 7, 8, 9 -- the filled frame's
local WEIGHED_NEED, WEIGHED_UPLINK, BUSY_ACK = 12, 13, 14
local CLOCK_MARK, TICK_S = 0x1F, 10e-6 -- in place of the signature
local SIGNATURE_MARK, SIGNATURE_BYTES = 0x1B, 5 -- in front of a control burst on radios
local MEAN_MARK, MEAN_BYTES = 0x1A, 5 -- a number in front of a control burst, request or report
local KINDS = {
  "Control", "Downlink control", "Request", "Data", "Ack",
  "Filled control", "Filled request", "Uplink data", "Downlink data",
  [WEIGHED_NEED] = "Filled request with weight", [WEIGHED_UPLINK] = "Uplink data with weight",
  [BUSY_ACK] = "Ack with packets waiting",
}
local MCS = {
  [0] = "BPSK 1/2", "BPSK 3/4", "QPSK 1/2", "QPSK 3/4",
  "16-QAM 1/2", "16-QAM 3/4", "64-QAM 2/3", "64-QAM 3/4",
}

local f = {
  mcs = ProtoField.uint8("dmw.mcs", "MCS", base.DEC, MCS),
  sender = ProtoField.uint16("dmw.sender", "Sender"),
  receivers = ProtoField.uint16("dmw.receivers", "Nodes that decoded it"),
  sample = ProtoField.int64("dmw.sample", "Sample clock"),
  snr_db = ProtoField.float("dmw.snr_db", "SNR (dB)"),
  gain_db = ProtoField.float("dmw.gain_db", "Transmit power (dB from full)"),
  version = ProtoField.uint8("dmw.version", "Version", base.DEC, nil, 0xF0),
  kind = ProtoField.uint8("dmw.kind", "Kind", base.DEC, KINDS, 0x0F),
  network = ProtoField.uint16("dmw.network", "Network"),
  frame = ProtoField.uint16("dmw.frame", "Frame"),
  round = ProtoField.uint8("dmw.round", "Round"),
  stations = ProtoField.uint16("dmw.stations", "Active stations", base.DEC, nil, 0x7FFF),
  closing = ProtoField.bool("dmw.closing", "Closing frame", 16, nil, 0x8000),
  slots = ProtoField.uint16("dmw.slots", "Mini-slots"),
  level = ProtoField.double("dmw.level", "Level"),
  step = ProtoField.float("dmw.step", "Step"),
  grant = ProtoField.uint16("dmw.grant", "Granted station"),
  grant_sequence = ProtoField.uint32("dmw.grant_sequence", "Next packet expected from it"),
  ack = ProtoField.uint16("dmw.ack", "Acknowledged station"),
  ack_sequence = ProtoField.uint32("dmw.ack_sequence", "Acknowledged up to"),
  ack_snr_db = ProtoField.float("dmw.ack_snr_db", "SNR of the acknowledged data (dB)"),
  station = ProtoField.uint16("dmw.station", "Station"),
  clock_s = ProtoField.double("dmw.clock_s", "Time since the run began (s)"),
  signature = ProtoField.uint32("dmw.signature", "Signature of the settings", base.HEX),
  mean = ProtoField.float("dmw.mean", "Network-wide mean, or a share of it"),
  report = ProtoField.float("dmw.report", "Report"),
  sequence = ProtoField.uint32("dmw.sequence", "Sequence number of the first packet"),
  packets = ProtoField.uint16("dmw.packets", "Packets"),
  packet = ProtoField.bytes("dmw.packet", "Packet"),
  none = ProtoField.none("dmw.none", "No sequence number: nothing was received yet"),
  period = ProtoField.uint16("dmw.period", "Period"),
  receipt = ProtoField.bytes("dmw.receipt", "Receipt"),
  grant_downlink = ProtoField.bool("dmw.grant_downlink", "Downlink", 16, nil, 0x8000),
  grant_second_gap = ProtoField.bool("dmw.grant_second_gap", "Second gap", 16, nil, 0x4000),
  grant_symbols = ProtoField.uint16("dmw.grant_symbols", "Length (symbols)"),
  need = ProtoField.uint16("dmw.need", "Need (symbols)"),
  weight = ProtoField.double("dmw.weight", "Weight"),
  wants_ack = ProtoField.bool("dmw.wants_ack", "Awaits an acknowledgement", 8, nil, 0x01),
  age = ProtoField.uint8("dmw.age", "Age of its latest packet (quarter turnarounds)"),
  shortened = ProtoField.uint8("dmw.shortened", "This control slot is shortened by (symbols)"),
  next_shortened = ProtoField.uint8("dmw.next_shortened", "The next is shortened by (symbols)"),
  expected = ProtoField.uint32("dmw.expected", "Next downlink packet expected"),
  forecast_db = ProtoField.float("dmw.forecast_db", "Forecast SNR (dB)"),
  forecast_error_db = ProtoField.float("dmw.forecast_error_db", "Its error (dB)"),
  usual_db = ProtoField.float("dmw.usual_db", "Usual SNR (dB)"),
  spread_db = ProtoField.float("dmw.spread_db", "Its spread (dB)"),
  pieces = ProtoField.uint16("dmw.pieces", "Pieces"),
  place = ProtoField.uint16("dmw.place", "Place in the queue", base.DEC, nil, 0x7FFF),
  last = ProtoField.bool("dmw.last", "Ends its packet", 16, nil, 0x8000),
  offset = ProtoField.uint16("dmw.offset", "Offset in the packet"),
  piece = ProtoField.bytes("dmw.piece", "Bytes"),
  other = ProtoField.bytes("dmw.other", "Bytes"),
}
dmw.fields = f

local malformed = ProtoExpert.new(
  "dmw.malformed", "Wrong length for its kind", expert.group.MALFORMED, expert.severity.ERROR)
local unknown = ProtoExpert.new(
  "dmw.unknown", "Unknown version or kind", expert.group.UNDECODED, expert.severity.NOTE)
dmw.experts = { malformed, unknown }

local function node(id)
  return id == 0 and "access point" or "station " .. id
end

local function count(amount, noun)
  return amount .. " " .. noun .. (amount == 1 and "" or "s")
end

local function add_snr(tree, range)
  if range:int() ~= NO_SNR then tree:add(f.ack_snr_db, range, range:int() / 2) end
end

local function add_weight(tree, range)
  local step = range:uint()
  tree:add(f.weight, range, step == 0 and 0 or 10 ^ ((step - 32768) / 1000))
end

local function add_sequence(tree, field, range)
  if range:uint() == NO_SEQUENCE then
    tree:add(f.none, range):set_text("Next packet expected: none")
  else
    tree:add(field, range)
  end
end

-- A station, the next packet expected and an SNR, in 7 bytes.
local function add_ack(tree, station_field, range)
  tree:add(station_field, range:range(0, 2))
  add_sequence(tree, f.ack_sequence, range:range(2, 4))
  add_snr(tree, range:range(6, 1))
end

-- What every control burst begins with. Returns a summary, or `otherwise` without mini-slots.
local function add_call(tree, body, otherwise)
  tree:add(f.round, body(0, 1))
  tree:add(f.stations, body(1, 2))
  tree:add(f.closing, body(1, 2))
  tree:add(f.slots, body(3, 2))
  tree:add(f.level, body(5, 8))
  tree:add(f.step, body(13, 4))
  local round, slots = body(0, 1):uint(), body(3, 2):uint()
  local text = round == 0 and "Beacon" or slots > 0 and "Feedback, round " .. round or otherwise
  if slots == 0 then return text end
  return string.format("%s, %s, level %.4g", text, count(slots, "mini-slot"), body(5, 8):float())
end

-- Returns where the receipt ends, or nothing if it is cut off.
local function add_receipt(tree, body, at)
  if at >= body:len() then return end
  local size = body(at, 1):uint()
  if at + 1 + 3 * size > body:len() then return end
  for age = 2, size > 0 and 4 or 0 do
    local bits, slots = body(at + 1 + (age - 2) * size, size), {}
    for slot = 0, 8 * size - 2 do -- bit slot + 1, from the right
      local byte = bits:range(size - 1 - math.floor((slot + 1) / 8), 1)
      if byte:bitfield(7 - (slot + 1) % 8) == 1 then slots[#slots + 1] = slot end
    end
    local listened = bits:range(size - 1, 1):bitfield(7) == 1
    tree:add(f.receipt, bits):append_text(string.format(" (%d periods ago: %s, slots arrived: %s)",
      age, listened and "listened" or "did not listen",
      #slots > 0 and table.concat(slots, " ") or "none"))
  end
  return at + 1 + 3 * size
end

-- Each reader adds the fields after the header, and returns a summary, the source and the
-- destination. It returns nothing if the length is wrong.

local function control(body, tree, kind)
  if body:len() ~= CALL_BYTES + 13 then return end
  local text = add_call(tree, body, "Grant")
  tree:add(f.grant, body(17, 2))
  add_sequence(tree, f.grant_sequence, body(19, 4))
  add_ack(tree, f.ack, body(23, 7))
  local grant, ack = body(17, 2):uint(), body(23, 2):uint()
  if grant > 0 then
    text = text .. (kind == DOWNLINK_CONTROL and ", data to " or ", data from ") .. grant
  end
  return text .. (ack > 0 and ", ack to " .. ack or ""), node(0), "all"
end

local function plan(body, tree)
  if body:len() < CALL_BYTES + 2 then return end
  local text = add_call(tree, body, "No contention")
  tree:add(f.period, body(CALL_BYTES, 2))
  local at = add_receipt(tree, body, CALL_BYTES + 2)
  if not at or at >= body:len() then return end
  local has_lengths, acks = body(at, 1):bitfield(0), body(at, 1):bitfield(1, 7)
  local acks_at = at + 1 + 2 * has_lengths
  local grants_at = acks_at + 7 * acks
  local grants = (body:len() - grants_at) / 4
  if grants < 0 or grants % 1 ~= 0 then return end
  if has_lengths == 1 then
    tree:add(f.shortened, body(at + 1, 1))
    tree:add(f.next_shortened, body(at + 2, 1))
  end
  for from = acks_at, grants_at - 1, 7 do
    add_ack(tree:add(body(from, 7), "Ack to " .. node(body(from, 2):uint())), f.ack, body(from, 7))
  end
  for from = grants_at, body:len() - 1, 4 do
    local who = body(from, 2)
    local grant = tree:add(body(from, 4), string.format("Grant: data %s %s",
      who:bitfield(0) == 1 and "to" or "from", node(who:bitfield(2, 14))))
    grant:add(f.grant, who, who:bitfield(2, 14))
    grant:add(f.grant_downlink, who)
    grant:add(f.grant_second_gap, who)
    grant:add(f.grant_symbols, body(from + 2, 2))
  end
  text = string.format("%s, period %d, %s, %s",
    text, body(CALL_BYTES, 2):uint(), count(math.floor(grants), "grant"), count(acks, "ack"))
  return text, node(0), "all"
end

local function request(body, tree, kind)
  if body:len() ~= (kind == WEIGHED_NEED and 10 or kind == NEED and 8 or 6) then return end
  tree:add(f.station, body(0, 2))
  tree:add(f.report, body(2, 4))
  local text = "Request"
  if kind ~= REQUEST then
    tree:add(f.need, body(6, 2))
    text = "Request, needs " .. count(body(6, 2):uint(), "symbol")
  end
  if kind == WEIGHED_NEED then add_weight(tree, body(8, 2)) end
  return text, node(body(0, 2):uint()), node(0)
end

-- What a station's data burst says of both its links. Returns where that ends, if it is whole.
local function add_report(tree, body, weighed)
  local receipt_at = weighed and 19 or 17
  if body:len() < receipt_at then return end
  tree:add(f.need, body(6, 2))
  tree:add(f.wants_ack, body(8, 1))
  local age = body(8, 1):bitfield(0, 7) - 1
  if age >= 0 then tree:add(f.age, body(8, 1), age) end
  add_sequence(tree, f.expected, body(9, 4))
  for index, field in ipairs({ f.forecast_db, f.forecast_error_db, f.usual_db, f.spread_db }) do
    tree:add(field, body(12 + index, 1), body(12 + index, 1):int() / 2)
  end
  if weighed then add_weight(tree, body(17, 2)) end
  return add_receipt(tree, body, receipt_at)
end

local function pieces(body, tree, kind)
  if body:len() < 6 then return end
  tree:add(f.station, body(0, 2))
  tree:add(f.sequence, body(2, 4))
  local at, found = 6, 0
  if kind ~= DOWNLINK then at = add_report(tree, body, kind == WEIGHED_UPLINK) end
  if not at then return end
  while at < body:len() do
    if at + 6 > body:len() then return end
    local length = body(at + 4, 2):uint()
    if at + 6 + length > body:len() then return end
    local piece = tree:add(body(at, 6 + length), "Piece of " .. count(length, "byte"))
    piece:add(f.place, body(at, 2))
    piece:add(f.last, body(at, 2))
    piece:add(f.offset, body(at + 2, 2))
    if length > 0 then piece:add(f.piece, body(at + 6, length)) end
    at, found = at + 6 + length, found + 1
  end
  tree:add(f.pieces, found):set_generated()
  local text, station = "data, " .. count(found, "piece"), node(body(0, 2):uint())
  if kind == DOWNLINK then return "Downlink " .. text, node(0), station end
  return "Uplink " .. text .. ", needs " .. count(body(6, 2):uint(), "symbol"), station, node(0)
end

local function data(body, tree, _, sender)
  if body:len() < 6 then return end
  tree:add(f.station, body(0, 2))
  tree:add(f.sequence, body(2, 4))
  local at, found = 6, 0
  while at < body:len() do
    if at + 2 > body:len() then return end
    local length = body(at, 2):uint()
    if at + 2 + length > body:len() then return end
    if length > 0 then tree:add(f.packet, body(at + 2, length)) end
    at, found = at + 2 + length, found + 1
  end
  tree:add(f.packets, found):set_generated()
  local text = string.format("Data, %s from number %.0f", count(found, "packet"), body(2, 4):uint())
  local station = node(body(0, 2):uint())
  if sender == 0 then return text, node(0), station end
  return text, station, node(0)
end

local function ack(body, tree, kind)
  if body:len() ~= 7 then return end
  add_ack(tree, f.station, body())
  local sequence = body(2, 4):uint()
  local text = sequence == NO_SEQUENCE and "Ack of none" or string.format("Ack up to %.0f", sequence)
  if kind == BUSY_ACK then text = text .. ", has packets" end
  return text, node(body(0, 2):uint()), node(0)
end

local READERS = {
  [CONTROL] = control, [DOWNLINK_CONTROL] = control,
  [REQUEST] = request, [DATA] = data, [ACK] = ack,
  [PLAN] = plan, [NEED] = request, [UPLINK] = pieces, [DOWNLINK] = pieces,
  [WEIGHED_NEED] = request, [WEIGHED_UPLINK] = pieces, [BUSY_ACK] = ack,
}

-- What the radio knew of the burst. Returns a summary and the sender.
local function record(tvb, tree)
  local sender, receivers = tvb(2, 2):uint(), tvb(4, 2):uint()
  local radio = tree:add(tvb(0, RECORD_BYTES), "Radio")
  radio:add(f.mcs, tvb(1, 1))
  if sender ~= UNKNOWN_SENDER then radio:add(f.sender, tvb(2, 2)) end
  radio:add(f.receivers, tvb(4, 2))
  radio:add(f.sample, tvb(6, 8))
  local gain_db = tvb(18, 4):float()
  if gain_db == gain_db then radio:add(f.gain_db, tvb(18, 4)) end -- NaN where it is not known
  local text = "MCS " .. tvb(1, 1):uint()
  if receivers > 0 then
    radio:add(f.snr_db, tvb(14, 4))
    text = string.format("%s, %.1f dB", text, tvb(14, 4):float())
  end
  return text, sender
end

local function burst(tvb, pinfo, tree, sender)
  if tvb:len() > SIGNATURE_BYTES and tvb(0, 1):uint() == SIGNATURE_MARK then
    tree:add(f.signature, tvb(1, 4))
    tvb = tvb(SIGNATURE_BYTES):tvb()
  elseif tvb:len() > SIGNATURE_BYTES and tvb(0, 1):uint() == CLOCK_MARK then
    tree:add(f.clock_s, tvb(1, 4), tvb(1, 4):uint() * TICK_S)
    tvb = tvb(SIGNATURE_BYTES):tvb()
  end
  if tvb:len() > MEAN_BYTES and tvb(0, 1):uint() == MEAN_MARK then
    tree:add(f.mean, tvb(1, 4))
    tvb = tvb(MEAN_BYTES):tvb()
  end
  local first = tvb(0, 1):uint()
  local kind = first % 16
  if math.floor(first / 16) ~= BURST_VERSION or not READERS[kind] or tvb:len() <= HEADER_BYTES then
    tree:add(f.other, tvb()):add_proto_expert_info(unknown)
    return "Not a dmw burst"
  end
  tree:add(f.version, tvb(0, 1))
  tree:add(f.kind, tvb(0, 1))
  tree:add(f.network, tvb(1, 2))
  tree:add(f.frame, tvb(3, 2))
  local text, source, destination = READERS[kind](tvb(HEADER_BYTES):tvb(), tree, kind, sender)
  if not text then
    tree:add_proto_expert_info(malformed)
    return "Malformed " .. KINDS[kind]:lower()
  end
  pinfo.cols.src, pinfo.cols.dst = source, destination
  return "Frame " .. tvb(3, 2):uint() .. ": " .. text
end

function dmw.dissector(tvb, pinfo, root)
  pinfo.cols.protocol = "DMW"
  local tree = root:add(dmw, tvb())
  if tvb:len() < RECORD_BYTES or tvb(0, 1):uint() ~= RECORD_VERSION then
    tree:add_proto_expert_info(unknown)
    pinfo.cols.info = "A record of another version; install the dissector of the dmw that wrote it"
    return
  end
  local radio, sender = record(tvb, tree)
  local text = "Empty burst"
  if tvb:len() > RECORD_BYTES then text = burst(tvb(RECORD_BYTES):tvb(), pinfo, tree, sender) end
  pinfo.cols.info = text .. " [" .. radio .. "]"
end
