<details{{ open start }} open{{ open end }}>
  <summary>Where it came from</summary>
  <dl class="pairs">{{ fact start }}<div><dt>{{ term }}</dt><dd>{{ value }}</dd></div>{{ fact end }}</dl>
</details>
