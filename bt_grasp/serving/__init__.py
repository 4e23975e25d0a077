"""An executive that stays up: it takes orders over HTTP, and shows what it does. It needs the extra `serve`."""
