// Virtual vehicles of npm's vda-5050-lib, which speak VDA 5050 2.0.
// Usage: node lib_vehicles.js BROKER_URL SPEED VEHICLES_AS_JSON
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const [brokerUrl, speed, vehicles] = process.argv.slice(2);

for (const vehicle of JSON.parse(vehicles)) {
  const controller = new AgvController(
    { manufacturer: vehicle.manufacturer, serialNumber: vehicle.serial },
    {
      interfaceName: "uagv",
      vdaVersion: "2.0.0",
      transport: { brokerUrl },
      topicObjectValidation: { inbound: true, outbound: false },
    },
    { agvAdapterType: VirtualAgvAdapter, publishStateInterval: 1000, publishVisualizationInterval: 0 },
    {
      initialPosition: { mapId: vehicle.map, x: vehicle.x, y: vehicle.y, theta: 0, lastNodeId: vehicle.node },
      vehicleSpeed: vehicle.speed,
      timeLapse: Number(speed),
      tickRate: 250,
      initialBatteryCharge: vehicle.charge,
      batteryMaxReach: vehicle.reach,
      fullBatteryChargeTime: vehicle.charge_hours,
    },
  );
  controller.start().catch((error) => {
    console.error(error);
    process.exit(1);
  });
}
