import type { TargetFields } from '../../../shared/api/target-fields.js';
import { REVIEW_LEVELS } from '../../../shared/review/settings.js';
import type { Instance } from '../../../shared/template/instance.js';
import { view } from './templates.js';

/** How a field of a target looks in a form. Its rules are in `target-fields.ts`. */
export interface FormField {
  name: keyof TargetFields;
  label: string;
  help: string;
  /** Unset for one line of text. A list gives the values to choose from. */
  control?: 'switch' | 'lines' | readonly string[];
}

/** The fields on a target's settings page, by their heading. Those that may hold a credential are left out. */
export const FORM_SECTIONS: Record<string, FormField[]> = {
  Recipe: [
    { name: 'branch', label: 'Branch', help: "Empty for the remote's default." },
    { name: 'path', label: 'Path', help: 'The folder that has the PKGBUILD. Empty for the top.' },
  ],
  'Schedule and review': [
    {
      name: 'schedule',
      label: 'Schedule',
      help: 'Minute and hour, such as "0 */6". Empty for global_schedule.',
    },
    {
      name: 'review',
      label: 'Review',
      help: 'Which changes to the recipe wait for you. Under risky, a routine update passes alone.',
      control: REVIEW_LEVELS,
    },
    { name: 'min_age', label: 'Minimum age', help: 'How long even a routine change waits, such as 3d.' },
  ],
  Limits: [
    { name: 'timeout', label: 'Time limit', help: 'Such as 90m or 2h. Empty for default_build_timeout.' },
    { name: 'memory', label: 'Memory', help: 'Such as 16G, or 0 for no limit. Empty for build_memory.' },
    { name: 'cpus', label: 'CPUs', help: 'Such as 4, or 0 for no limit. Empty for build_cpus.' },
  ],
  Build: [
    {
      name: 'no_check',
      label: 'Skip check()',
      help: 'Runs no tests, and installs no checkdepends.',
      control: 'switch',
    },
    {
      name: 'ignore_arch',
      label: "Ignore the recipe's arch",
      help: 'Builds for an architecture that it does not list.',
      control: 'switch',
    },
    {
      name: 'offline_build',
      label: 'Offline after prepare()',
      help: 'Takes the network away for the rest of the build.',
      control: 'switch',
    },
    {
      name: 'append',
      label: 'Lines to add to the PKGBUILD',
      help: 'Such as makedepends+=(cmake). They apply to every later version too.',
      control: 'lines',
    },
  ],
};

export const FORM_FIELDS = Object.values(FORM_SECTIONS).flat();

export function fieldView({ name, label, help, control }: FormField, value: string): Instance {
  const field = view('field', { name, label, help });
  if (control === 'switch') {
    const box = field.block('switch', { name });
    if (value) box.block('on');
  } else if (typeof control === 'object') {
    const select = field.block('select', { name });
    for (const choice of control) {
      const option = select.block('option', { choice });
      if (choice === value) option.block('on');
    }
  } else {
    field.block(control ?? 'text', { name, value });
  }
  return field;
}
