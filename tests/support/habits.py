"""The small shop with one working vehicle that has habits, over a link with the daemon's timeouts."""

from dataclasses import replace

from controller.commands import Ask, Drive
from tests.support.scenes import Scene
from tests.support.small_shop import small_shop

BATTERY = {"battery": {"drive_time": 1000, "charge_time": 200}}


class OneVehicle(Scene):
    """V1 has the habits. V2 is out of service, unless `both`. `sent` has all that V1 was sent."""

    def __init__(self, *products, kind=None, protocol="2.1", charge=100, both=False, shop=None, **habits):
        simulation = {"habits": {"V1": habits}, "start_charge": charge}
        plant_file = small_shop(
            vehicle={"handling_time": 4, **(kind or {})}, simulation=simulation, **(shop or {})
        )
        vehicles = {
            name: replace(each, protocol=protocol) for name, each in plant_file.plant.vehicles.items()
        }
        if not both:
            del vehicles["V2"]
        super().__init__(
            plant=replace(plant_file, plant=replace(plant_file.plant, vehicles=vehicles)), link=True
        )
        self.vehicle, self.sent = self.world.vehicles["V1"], []
        send = self.runner._send
        self.runner._send = lambda command: (self._note(command), send(command))
        for number, product in enumerate(products):
            self.world.intake.submit(product, chr(97 + number))
        self.wait(0)

    def _note(self, command):
        if isinstance(command, Ask | Drive) and command.vehicle == "V1":
            self.sent.append(command)

    def asked(self, request):
        return [each for each in self.sent if isinstance(each, Ask) and each.request == request]

    @property
    def orders(self):
        return [each for each in self.sent if isinstance(each, Drive) and not each.update]

    @property
    def raised(self):
        return {alarm.code for alarm in self.runner.alarms}

    def locked(self, vehicle="V1"):
        route = self.shop.traffic.routes[vehicle]
        return {*route.released_nodes, *route.also_locks}

    def alarm_text(self, code):
        return next(alarm.text for (kind, _), alarm in self.shop.alarms.active.items() if kind == code)

    def carry_until(self, node):
        """Until V1 has passed the node with its load."""
        self.until(lambda: self.vehicle.deck.load and self.vehicle.last_node == node)

    def misreport(self, change):
        """From now on, V1's reports are changed by a function of the true one."""
        true = self.vehicle.snapshot
        self.vehicle.snapshot = lambda: replace(report := true(), **change(report))
