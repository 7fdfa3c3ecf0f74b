/*
 * operands.h
 *		Is it only an operand that could make an expression fail?
 */
#ifndef BLOOM_OPERANDS_H
#define BLOOM_OPERANDS_H

#include "plan/safety/safety.h"

extern bool doubt_operand(Safety *safety, Node *node);
extern bool doubt_pattern(Safety *safety, Node *pattern);

#endif
