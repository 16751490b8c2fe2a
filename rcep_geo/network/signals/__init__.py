"""Signals, signs and roundabouts: the capacity and the delay of junctions."""
