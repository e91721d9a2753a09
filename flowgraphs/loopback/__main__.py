from flowgraphs.loopback.air import AirBlock
from flowgraphs.loopback.receiver import ReceiverBlock
from flowgraphs.loopback.transmitter import TransmitterBlock
from flowgraphs.process import serve

serve(lambda: [TransmitterBlock(), AirBlock(), ReceiverBlock()])
