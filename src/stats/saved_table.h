/*
 * saved_table.h
 *		Keeping the rows of bloom_statements over a restart.
 */
#ifndef BLOOM_SAVED_TABLE_H
#define BLOOM_SAVED_TABLE_H

extern void saved_table_write(void);
extern void saved_table_read(void);

#endif
