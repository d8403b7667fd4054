#include <stdio.h>

int main(void) {
  puts("Hello from hello-vieter " VERSION ", built by the farm and installed by pacman.");
  return 0;
}
