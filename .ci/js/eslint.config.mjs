// A page joins its scripts into one, so each may use what the others declare at their top level.
import { readFileSync, readdirSync } from "node:fs";

import js from "@eslint/js";
import globals from "globals";

const folder = new URL("../../pipeline/beatprint/reports/templates/", import.meta.url);
const scripts = readdirSync(folder).filter((name) => name.endsWith(".js"));

function declaredIn(script) {
  const text = readFileSync(new URL(script, folder), "utf8");
  return [...text.matchAll(/^(?:const|class|(?:async )?function\*?) (\w+)/gm)].map(([, name]) => name);
}

export default scripts.map((script) => {
  const shared = scripts.filter((other) => other !== script).flatMap(declaredIn);
  return {
    files: [`**/${script}`],
    languageOptions: {
      sourceType: "script",
      parserOptions: { ecmaFeatures: { impliedStrict: true } },
      globals: { ...globals.browser, ...Object.fromEntries(shared.map((name) => [name, "readonly"])) },
    },
    rules: {
      ...js.configs.recommended.rules,
      eqeqeq: "error",
      "no-eval": "error",
      "no-unused-vars": ["error", { vars: "local", argsIgnorePattern: "^_$" }],
      "no-var": "error",
      "prefer-const": "error",
      // Names come from users' files, so they enter a page only as text.
      "no-restricted-properties": ["error", ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property }))],
    },
  };
});
