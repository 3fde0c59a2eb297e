"""Calls `every-kind` with the client that openapi-python-client has made from its document. `.ci/openapi` runs it."""

import sys

from every_kind_client import Client, models
from every_kind_client.api.default import get_points_by_x, post_all, post_move, post_token, put_any, put_shape

client = Client(base_url=sys.argv[1], raise_on_unexpected_status=True)
point = models.Point(x=1)
sent = models.All(
    external=[
        models.ExternalType0.EMPTY,
        models.ExternalNamed(named="a"),
        models.ExternalSized(sized=models.ExternalSizedSized(width=2)),
        models.ExternalAt(at=point),
    ],
    internal=[
        models.InternalEmpty(kind="empty"),
        models.InternalSized(kind="sized", width=2),
        models.InternalAlsoSized(kind="also_sized", width=2),
        models.InternalAt(kind="at", x=1),
    ],
    adjacent=[
        models.AdjacentEmpty(kind="Empty"),
        models.AdjacentNamed(kind="Named", content="a"),
        models.AdjacentPair(kind="Pair", content=[1, 2]),
        models.AdjacentSized(kind="Sized", content=models.AdjacentSizedContent(width=2)),
        models.AdjacentAt(kind="At", content=point),
    ],
    untagged=["a", models.UntaggedSized(width=2), point],
    flattened=models.FlattenedAt(note="a", kind="at", x=1),
    any_={"a": [1.5, None]},
)
echoed = post_all.sync(client=client, body=sent)
assert echoed == sent, echoed

shape = models.InternalAlsoSized(kind="also_sized", width=3)
assert put_shape.sync(client=client, body=shape) == shape
assert put_any.sync(client=client, body=[1, {"a": "b"}]) == [1, {"a": "b"}]
assert get_points_by_x.sync(7, client=client, x_request_key="k") == "7 k"
assert post_token.sync(client=client, body=models.PostTokenBody(username="a&b", scopes=["r", "w"])) == 'a&b ["r", "w"]'

problem = post_move.sync(client=client)
assert isinstance(problem, models.BlockedProblem) and problem.x == 4, problem
print("the generated client got back what it sent")
