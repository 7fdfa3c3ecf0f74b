-- bloomfilter 1.0.0 to 1.1.0.  A fresh install runs 1.0.0 and then this.

\echo Use "ALTER EXTENSION bloomfilter UPDATE" to load this file. \quit
