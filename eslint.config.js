import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

// Imports run one way: a layer may use only those before it.
const LAYERS = [
  'base',
  'threads',
  'durable',
  'engine',
  'keys',
  'cache',
  'types',
  'table',
  'store',
  'mysql',
  'wire',
  'read',
  'sources',
  'udf',
  'encrypt',
  'warm',
  'decrypt',
  'upkeep',
  'query',
  'serve',
  'output',
  'move',
  'cli',
  'commands',
];

const layering = LAYERS.slice(0, -1).flatMap((layer, i) =>
  [1, 2].map((depth) => ({
    files: [`src/${layer}/${'*/'.repeat(depth - 1)}*.ts`],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: `^(\\.\\./){${depth}}(${LAYERS.slice(i + 1).join('|')})/` }] },
      ],
    },
  })),
);

export default defineConfig(
  { ignores: ['dist', 'bench-dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.{ts,cts}', 'bench/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/prefer-promise-reject-errors': ['error', { allowThrowingUnknown: true }],
      'no-nested-ternary': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': 'error',
    },
  },
  {
    files: ['{examples,test}/**/*.d.ts'],
    extends: [ts.configs.recommended],
  },
  {
    // AssemblyScript: its compiler checks the types, and its integer literals have 64 bits.
    files: ['kernel/**/*.ts'],
    extends: [ts.configs.recommended],
    rules: { 'no-loss-of-precision': 'off' },
  },
  {
    // node-seal types its enumerations as `any`.
    files: ['src/engine/seal.ts', 'bench/script.ts', 'bench/workbench.ts'],
    rules: { '@typescript-eslint/no-unsafe-argument': 'off', '@typescript-eslint/no-unsafe-assignment': 'off' },
  },
  {
    ignores: ['test/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            ':not(ExpressionStatement, ForStatement, ForStatement > SequenceExpression) > :matches(AssignmentExpression, UpdateExpression)',
          message: 'Give an assignment a statement of its own.',
        },
      ],
    },
  },
  layering,
);
