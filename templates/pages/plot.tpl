<svg class="plot" width="{{ width }}" height="{{ height }}" role="group" aria-label="Durations of recent builds">
  {{ bar start }}<a href="{{ href }}" tabindex="-1" aria-label="{{ title }}"><rect class="{{ tone }}" x="{{ x }}" y="{{ y }}" width="5" height="{{ height }}" rx="1"><title>{{ title }}</title></rect></a>{{ bar end }}
</svg>
