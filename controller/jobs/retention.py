"""Forgets ended jobs, so that memory and the store stay bounded."""

from controller.state.shop import Shop


def forget_old_jobs(shop: Shop) -> None:
    """An order is forgotten whole. With some of its parts gone, its list would make them a second time."""
    book, settings = shop.jobs, shop.settings
    while book.ended:
        oldest = next(iter(book.ended.values()))
        if len(book.ended) <= settings.max_ended and oldest.since >= shop.now - settings.keep_ended:
            break
        book.expired[oldest.id] = book.ended.pop(oldest.id)
        parts = book.orders.get(oldest.order, {oldest.id: oldest})
        if all(name in book.expired for name in reversed(parts)):
            book.orders.pop(oldest.order, None)
            for name in parts:
                book.expired.pop(name).mark.note()
