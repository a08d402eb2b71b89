"""An instruction for an order, in words."""

from controller.events import CancelOrder, ChangeOrder, PlaceOrder


def order_deed(event: PlaceOrder | ChangeOrder | CancelOrder) -> str:
    if isinstance(event, CancelOrder):
        return f"order {event.order} cancelled"
    if isinstance(event, PlaceOrder):
        lines = ", ".join(f"{line.quantity} {line.product}" for line in event.lines[:10])
        return f"order {event.order} {'updated to' if event.update else 'placed for'} {lines}"
    changes = [f"quantity {quantity} of {product}" for product, quantity in event.quantities.items()]
    if event.priority is not None:
        changes.append(f"priority {event.priority}")
    if event.dated:
        changes.append("no due time" if event.due is None else "another due time")
    return f"order {event.order} given {' and '.join(changes)}"
