import { packageNameProblem } from '../names.js';
import { decodeIfEncoded } from '../util/url.js';

/** The package base at a clone URL, over HTTP or SSH, or at a link to a lone PKGBUILD. Undefined for another host. */
export function aurBaseOf(url: string, aurUrl: string): string | undefined {
  const withoutLogin = (text: string): string => text.replace(/^(\w+:\/\/)?([^/]*@)?/, '');
  const { hostname } = new URL(aurUrl);
  const address = withoutLogin(url);
  const roots = /^https?:/i.test(url) ? [`${withoutLogin(aurUrl)}/`] : [`${hostname}/`, `${hostname}:`];
  const root = roots.find((prefix) => address.toLowerCase().startsWith(prefix.toLowerCase()));
  const path = root ? address.slice(root.length) : '';
  const named = /^cgit\/aur\.git\/plain\/PKGBUILD\?h=([^&#]+)$|^\/?([^/?#]+?)(?:\.git)?\/*$/.exec(path);
  const base = decodeIfEncoded(named?.[1] ?? named?.[2] ?? '');
  return base && !packageNameProblem(base) ? base : undefined;
}
