"""Rehearse a study on one table: a real coordinator and one real agent for each part of it."""
