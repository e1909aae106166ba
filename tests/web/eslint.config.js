import js from '@eslint/js';
import globals from 'globals';

export default [
  js.configs.recommended,
  {languageOptions: {globals: globals.browser}},
  {
    rules: {
      'eqeqeq': 'error',
      'max-len': ['error', 150],
      'no-restricted-properties': ['error', ...['innerHTML', 'outerHTML', 'insertAdjacentHTML'].map((property) => ({
        property,
        message: "Callers' text must stay text.",
      }))],
      'prefer-const': 'error',
    },
  },
];
