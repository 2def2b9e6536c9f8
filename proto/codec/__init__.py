"""What the three protocols' codecs share: the Scapy base layer, and fast readers and writers."""
