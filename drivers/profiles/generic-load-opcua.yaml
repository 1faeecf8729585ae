version: 1
kind: load
protocol: opcua
description: A metered feeder breaker in a plant's control system. Checked against the simulated plant only.
points:
  power_kw: {node: "nsu=urn:gridloop:plant;s={device}.Power"}
  closed:   {node: "nsu=urn:gridloop:plant;s={device}.Closed"}
  close:    {node: "nsu=urn:gridloop:plant;s={device}.Close", writable: true, write: breaker, safe: hold}
