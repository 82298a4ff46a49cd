"""Reading the plankton tows, their eggs and the incubation experiment."""
