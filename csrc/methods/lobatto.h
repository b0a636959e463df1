/* The quadrature of means along a run, which one run and the lanes share. */
#pragma once

enum { LOBATTO_POINTS = 7 };

/* Gauss-Lobatto on [0, 1], exact to degree 11. */
static const double LOBATTO_NODE[LOBATTO_POINTS] = {
    0, 0.08488805186071653, 0.2655756032646429, 0.5, 0.7344243967353571, 0.9151119481392835, 1};
static const double LOBATTO_WEIGHT[LOBATTO_POINTS] = {
    1.0 / 42, 0.13841302368078297, 0.2158726906049313, 128.0 / 525, 0.2158726906049313, 0.13841302368078297, 1.0 / 42};

/* These give the last two terms of the samples' Legendre series. The rule's error is about their square. */
static const double LOBATTO_FIFTH[LOBATTO_POINTS] = {
    -11.0 / 42, 0.524266065152148, -0.36974277380392917, 0, 0.36974277380392917, -0.524266065152148, 11.0 / 42};
static const double LOBATTO_SIXTH[LOBATTO_POINTS] = {
    1.0 / 7, -0.3444411917635988, 0.4301554774778844, -16.0 / 35, 0.4301554774778844, -0.3444411917635988, 1.0 / 7};
/* As shares of a step, and of a value's terms. */
static const double NARROWEST_PIECE = 1e-9, VALUE_NOISE = 1e-12;
