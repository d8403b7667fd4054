/** A PKGBUILD that installs one file. `body` comes last, so it can replace anything. */
export function pkgbuild(name, body = '', version = '1.0') {
  return `pkgname=${name}
pkgver=${version}
pkgrel=1
arch=(x86_64)
package() {
  install -d "$pkgdir/usr/share"
  echo "$pkgver" >"$pkgdir/usr/share/$pkgname.txt"
}
${body}
`;
}

export const recipe = (name, body = '', version = '1.0') => ({ PKGBUILD: pkgbuild(name, body, version) });

/** A C program that prints `text`. */
export function programRecipe(name, text, version = '1.0') {
  return {
    'main.c': `#include <stdio.h>\nint main(void) { puts("${text}"); }\n`,
    PKGBUILD: pkgbuild(
      name,
      `source=(main.c)
sha256sums=(SKIP)
build() { cc -o "$pkgname" main.c; }
package() { install -Dm755 "$pkgname" "$pkgdir/usr/bin/$pkgname"; }`,
      version,
    ),
  };
}

/** The source of a library whose `answer()` gives the number in its soname. */
export const librarySource = (soname) => ({
  'answer.c': `int answer(void) { return ${soname}; }\n`,
  SONAME: `${soname}\n`,
});

/** PKGBUILD functions that build `librarySource` in `folder` as libanswer. */
export const libraryFunctions = (folder) => `
build() { cd ${folder}; cc -shared -fPIC -Wl,-soname,libanswer.so.$(<SONAME) -o lib.so answer.c; }
package() {
  cd ${folder}
  install -Dm755 lib.so "$pkgdir/usr/lib/libanswer.so.$(<SONAME)"
  ln -s "libanswer.so.$(<SONAME)" "$pkgdir/usr/lib/libanswer.so"
}`;

export function libraryRecipe(soname) {
  const body = `source=(answer.c SONAME)\nsha256sums=(SKIP SKIP)${libraryFunctions('.')}`;
  return { ...librarySource(soname), ...recipe('libanswer', body, `${soname}.0`) };
}

/** A program that prints what libanswer gives. */
export function appRecipe(version = '1.0') {
  return {
    'app.c': '#include <stdio.h>\nint answer(void);\nint main(void) { printf("answer %d\\n", answer()); }\n',
    ...recipe(
      'app',
      `depends=(libanswer)
source=(app.c)
sha256sums=(SKIP)
build() { cc -o app app.c -lanswer; }
package() { install -Dm755 app "$pkgdir/usr/bin/app"; }`,
      version,
    ),
  };
}

/** The lines that make a recipe follow the Git repository at `url`, cloned as `upstream`. */
export const following = (url) => `
source=("upstream::git+${url}")
sha256sums=(SKIP)
pkgver() { printf 'r%s' "$(git -C upstream rev-list --count HEAD)"; }`;
