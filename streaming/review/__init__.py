"""Looking back at a journal or a file in the browser. See docs/review.md.

A `Source` feeds its messages to an `Indexer` once. `views` answers the page from the `Index`,
and goes back to the source only for the samples of a close view.
"""

DEFAULT_REVIEW_PORT = 8081
