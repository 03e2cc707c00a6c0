# An example: one wall on two boxes. Each host gets configs/<its name>.yaml from beside this file.
gateways:
  hosts:
    wall-left: {ansible_host: wall-left.example}
    wall-right: {ansible_host: wall-right.example}
