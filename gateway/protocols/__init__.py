"""Art-Net, sACN and DDP: bytes to packets and back."""
