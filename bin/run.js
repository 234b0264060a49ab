#!/usr/bin/env node
import { execute, settings } from '@oclif/core';

// Run what was built, even in a checkout that has the sources beside it.
settings.enableAutoTranspile = false;

await execute({ dir: import.meta.url });
