/** The values that a routine update changes, and the variables that may hold them. */

export const CHECKSUM_ARRAY = /^(ck|md5|sha1|sha224|sha256|sha384|sha512|b2)sums(_\w+)?$/;

/** No form starts with a dash or a dot, or holds two dots in a row or anything special to a shell or a URL. */
const PKGVER = /^(?=.*\d)[A-Za-z\d]+([._+~][A-Za-z\d]+)*$/;
const VERSION = /^[vVr]?\d[A-Za-z\d]*([._+~-][A-Za-z\d]+)*$/;
/** Such as `release-1.2` or `rc1`. A name such as `python3` has the same form. */
const PREFIXED_VERSION = /^([A-Za-z]+[._-]?)\d[A-Za-z\d]*([._+~-][A-Za-z\d]+)*$/;
const HASH = /^([\da-f]{7,128}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i;
const VERSION_NAME =
  /((?<!ser|dri)ver|version|major|minor|micro|patch|rel|release|rev|revision|build|build_?(id|no|num|number)|rc|beta|update|date|stamp|snapshot|tag|commit|hash|sha|sum)\d*$/i;

/** Names with an underscore in front are the recipe's own. Any other might mean something to makepkg or a tool. */
const isHelper = (name: string): boolean =>
  /^_\w+$/.test(name) ||
  (/^[a-z][a-z\d_]*$/.test(name) && VERSION_NAME.test(name) && !/^(npm|pkg)_/.test(name));

/** Whether `value` is one that the variable may be given, or may lose, with no one looking. */
export function isRoutineValue(name: string, value: string): boolean {
  if (value.length > 128) return false;
  if (name === 'pkgver') return PKGVER.test(value) || /^[\da-f]{7,}$/.test(value);
  if (name === 'pkgrel') return /^\d+(\.\d+)?$/.test(value);
  if (CHECKSUM_ARRAY.test(name)) return /^([\da-fA-F]+|SKIP)$/.test(value);
  if (!isHelper(name)) return false;
  if (HASH.test(value) || (value === 'SKIP' && /(sum|sha|hash)/.test(name))) return true;
  // A short number may as well be a switch, a port or a file's mode, so the name must say what it is.
  if (VERSION.test(value) && /[._+~-]|\d{6}|^[vVr]/.test(value)) return true;
  return VERSION_NAME.test(name) && (VERSION.test(value) || PREFIXED_VERSION.test(value));
}
