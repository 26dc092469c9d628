"""A result's curves between its times, with their jumps. Only a picture asks for them."""

from stategraph.measures.tracing.tracer import sampled_trace, traces_of

__all__ = ["sampled_trace", "traces_of"]
