"""Each node that forwards an item caches it with some probability, and answers later requests that pass through it."""

from dataclasses import dataclass

from motecache import Context, Hit, Parcel, Passing, Protocol


@dataclass
class Request:
    item_id: int


@dataclass
class Reply:
    hit: Hit


class CoinFlip(Protocol):
    messages = (Request, Reply)
    probability = 0.3

    def validate(self) -> None:
        if not 0 <= self.probability <= 1:
            raise ValueError("probability must be from 0 to 1")

    def serve(self, cx: Context, item_id: int, requester: int) -> bool:
        """Sends `requester` the item if this node has it, and returns whether it did."""
        if item := cx.own_item(item_id):
            cx.send(requester, Reply(Hit.GLOBAL), item)
        elif item := cx.cache.get(item_id):
            cx.send(requester, Reply(Hit.LOCAL if requester == cx.id else Hit.REMOTE), item)
        return item is not None

    def on_request(self, cx: Context, item_id: int, attempt: int) -> None:
        if not self.serve(cx, item_id, cx.id):
            cx.send(cx.source_of(item_id), Request(item_id))

    def on_passing(self, cx: Context, parcel: Parcel) -> Passing:
        served = isinstance(parcel.message, Request) and self.serve(cx, parcel.message.item_id, parcel.sender)
        return Passing.STOP if served else Passing.FORWARD

    def on_passed(self, cx: Context, parcel: Parcel) -> None:
        if parcel.item and cx.random() < self.probability:
            cx.cache.put(parcel.item)

    def on_message(self, cx: Context, parcel: Parcel) -> None:
        if isinstance(parcel.message, Request):
            self.serve(cx, parcel.message.item_id, parcel.sender)
        elif parcel.item and cx.deliver(parcel.item, parcel.message.hit, parcel.sender):
            cx.cache.put(parcel.item)
