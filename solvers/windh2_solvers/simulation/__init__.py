"""Simulation of the plant: merit order, storage values, replay and fine-step control."""
