-- bloomfilter 1.1.0 to 1.2.0.  A fresh install runs the earlier scripts and then this.

\echo Use "ALTER EXTENSION bloomfilter UPDATE" to load this file. \quit
